m3_version: "1.0"
classes: {chart: }
contexts: {exhibit: , repair: }
properties:
  room: {available_on: {class: [chart], context: [exhibit, repair]}}
  workshop: {name: room, available_on: {class: [chart], context: [repair]}}
