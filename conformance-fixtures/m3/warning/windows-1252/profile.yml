m3_version: "1.0"
properties:
  a: {display_label: Échelle – 1:50}
