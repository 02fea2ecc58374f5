-- The setting `rateLimits` while it is on, as JSON. It is loaded with the space.
ALTER TABLE postern.settings ADD COLUMN rate_limits text;

-- The operators of json refuse a document that holds an escaped NUL.
UPDATE postern.settings SET rate_limits = replace(document::text, '\u0000', '\u0020')::json ->> 'rateLimits'
WHERE replace(document::text, '\u0000', '\u0020')::json #>> '{rateLimits,enabled}' = 'true';
