m3_version: "1.0"
classes:
  generic_work: {display_label: A work}
  file_set:
mappings:
  dc: {display_label: Dublin Core, iri: "example:dc"}
properties:
  z:
  a:
