m3_version: "1.0"
sections: []
properties:
  a: {view: x}
