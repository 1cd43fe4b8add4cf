m3_version: "1.0"
properties:
  a: &a {display_label: Merged, definition: Same}
  b: {display_label: Own, definition: Same, <<: *a}
  c: {<<: *a, display_label: Own}
