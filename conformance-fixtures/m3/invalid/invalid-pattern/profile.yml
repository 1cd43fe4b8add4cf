m3_version: "1.0"
properties:
  a: {validations: {match_regex: "[a"}}
