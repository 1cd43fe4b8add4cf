m3_version: "1.0"
properties:
  a:
    definition: Pasted
