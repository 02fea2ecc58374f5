-- Lists a collection's deleted records without reading the rest of its history.
CREATE INDEX history_of_deletes ON postern.history (space_id, collection_id, id) WHERE op = 'delete';
