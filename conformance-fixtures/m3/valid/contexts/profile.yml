m3_version: "1.0"
classes: {chart: }
contexts: {exhibit: , repair: }
properties:
  exhibit_room: {name: room, available_on: {class: [chart], context: [exhibit]}, cardinality: {minimum: 1}}
  room: {available_on: [chart], cardinality: {maximum: 1}}
  repair_room: {name: room, available_on: {class: [chart], context: [repair]}}
  glue: {available_on: {class: [chart], context: [repair]}}
