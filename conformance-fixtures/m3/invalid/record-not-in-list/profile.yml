m3_version: "1.0"
classes: {chart: }
properties:
  state:
    available_on: [chart]
    controlled_values:
      sources: ["example:states"]
      values:
        - {name: sound, iri: "example:sound"}
        - {name: torn_edge}
        - {display_label: Lost, iri: "example:lost"}
  coast:
    available_on: [chart]
    controlled_values: {sources: ["example:coasts"]}
  title:
    available_on: [chart]
    controlled_values: {sources: ["null"]}
