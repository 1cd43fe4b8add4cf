m3_version: "1.0"
properties:
  a:
    indexing: [displayable, facetable, searchable, sortable, stored_searchable, stored_sortable, symbol, fulltext_searchable]
