m3_version: "1.0"
properties:
  date_created:
  again:
    name: date_created
    display_label: null
    definition: null
    usage_guidelines: null
    requirement: null
    available_on: null
    data_type: null
    cardinality: null
    indexing: null
    validations: null
    mappings: null
