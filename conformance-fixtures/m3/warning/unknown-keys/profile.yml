m3_version: "1.0"
chapters: []
properties:
  a: {view: x}
