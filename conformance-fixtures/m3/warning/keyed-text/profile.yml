m3_version: "1.0"
properties:
  a: {display_label: {nl: Een, en: One, default: First}}
  b: {display_label: {nl: Twee, en: Two}}
  c: {definition: {nl: Drie, de: Drei}}
