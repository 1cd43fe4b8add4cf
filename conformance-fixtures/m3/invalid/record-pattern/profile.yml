m3_version: "1.0"
classes: {work: }
properties:
  code: {available_on: [work], cardinality: {minimum: 1, maximum: 1}, validations: {match_regex: "[0-9]{2}"}}
  made: {available_on: [work], data_type: "xsd:date"}
  elsewhere:
