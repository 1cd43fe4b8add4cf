m3_version: "1.0"
classes: {chart: }
properties:
  letters: {available_on: [chart], validations: {match_regex: '\A[[:alpha:]]+\z'}}
  tag: {available_on: [chart], validations: {match_regex: '\<b\>'}}
  dot: {available_on: [chart], validations: {match_regex: '(?m)a.b'}}
  hex: {available_on: [chart], validations: {match_regex: '\A\h+\Z'}}
  few: {available_on: [chart], validations: {match_regex: '\Ax{,3}\z'}}
  digits: {available_on: [chart], validations: {match_regex: '^\d+$'}}
