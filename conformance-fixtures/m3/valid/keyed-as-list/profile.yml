m3_version: "1.0"
classes:
  - {name: generic_work, display_label: A work}
  - name: file_set
mappings:
  - {name: dc, display_label: Dublin Core, iri: "example:dc"}
properties:
  - name: z
  - name: a
