m3_version: "1.0"
profile: {version: 1}
contexts: {x: }
classes: {work: {schema_uri: "example:work"}}
properties:
  a:
    controlled_values: {sources: [x]}
    sample_value: [x]
    property_uri: "example:a"
    range: "example:range"
    syntax: edtf
    index_documentation: None
