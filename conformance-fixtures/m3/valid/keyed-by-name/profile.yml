m3_version: "1.0"
classes:
  x: {name: generic_work, display_label: A work}
  y: {name: file_set}
mappings:
  x: {name: dc, display_label: Dublin Core, iri: "example:dc"}
properties:
  x: {name: z}
  y: {name: a}
