-- Made after the first rows, since sorting them once is quicker than inserting each in its place.

CREATE UNIQUE INDEX ix_objects_by_place ON ix_objects (place);
CREATE INDEX ix_objects_by_id ON ix_objects (id);
CREATE INDEX ix_known_versions ON ix_versions (is_head) WHERE properties IS NOT NULL;
CREATE INDEX ix_values_by_value ON ix_values (name, kind, value, json, is_item, is_head);
