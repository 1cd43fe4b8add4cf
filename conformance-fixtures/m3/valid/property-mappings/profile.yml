m3_version: "1.0"
mappings: {dc: {iri: "example:dc"}}
properties:
  a: {mappings: {dc: "example:a"}}
  b: {mapping: {dc: ["example:b", "example:c"]}}
