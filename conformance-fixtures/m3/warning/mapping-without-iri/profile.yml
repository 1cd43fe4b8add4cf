m3_version: "1.0"
mappings:
  dc: {name: Dublin Core}
properties:
  a: {mappings: {dc: "example:a"}}
