m3_version: "1.0"
properties:
  a: {mappings: {dc: "example:a"}}
