m3_version: "1.0"
properties:
  a: {indexing: [a_tesim, symbol, a_sim]}
