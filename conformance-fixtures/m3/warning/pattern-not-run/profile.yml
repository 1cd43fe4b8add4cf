m3_version: "1.0"
classes: {chart: }
properties:
  mark: {available_on: [chart], validations: {match_regex: '^(?!X)'}}
