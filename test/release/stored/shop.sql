-- Every release imports this file, so it may use only what the first one has.
CREATE ROLE clerk LOGIN PASSWORD 'clerk-secret';
CREATE EXTENSION citext;
CREATE EXTENSION hstore;
CREATE EXTENSION pg_trgm;
CREATE TYPE mood AS ENUM ('sad', 'glad');
CREATE TYPE pair AS (n int, label text);
CREATE DOMAIN positive AS int CHECK (VALUE > 0);

CREATE TABLE sample (
  id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  small smallint, big bigint, exact numeric, single real, double float8, flag boolean,
  words text, padded char(4), bytes bytea,
  day date, clock timetz, moment timestamptz, span interval, uid uuid, doc json, tree jsonb,
  address inet, bits varbit, spot point,
  during tstzrange, ranges int4multirange, grid int[], lexemes tsvector, feeling mood, both_parts pair, amount positive,
  email citext, tags hstore, doubled bigint GENERATED ALWAYS AS (small * 2) STORED
);
INSERT INTO sample VALUES (
  DEFAULT, -32768, 9223372036854775807, 12345678901234567890.0123456789, 'NaN', 0.1, true,
  E'こころ ''🙂''\t\\\n', 'ab', '\x00ff',
  '0044-03-15 BC', '23:59:59.999999+05:30', '2024-02-29 12:00+01', '1 year -2 days 03:04:05',
  'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11',
  '{"b": 1,  "b": 2}', '{"a": [1, null]}', '2001:db8::/32', '101', '(1.5,-2)', '[2024-01-01,infinity)', '{[1,3),[5,7)}',
  '[0:1][1:2]={{1,NULL},{3,4}}', 'cat:1 sat:2', 'glad', '(1,"a, b")', 7, 'Ada@Example.org', 'k=>v'
);
INSERT INTO sample DEFAULT VALUES;
-- Too large for a page, even when compressed.
INSERT INTO sample (words) SELECT string_agg(md5(n::text), '') FROM generate_series(1, 1000) n;
CREATE INDEX sample_tree ON sample USING gin (tree);
CREATE INDEX sample_words ON sample USING gin (words gin_trgm_ops);
CREATE INDEX sample_during ON sample USING gist (during);
CREATE UNIQUE INDEX sample_email ON sample (email);

CREATE SEQUENCE ticket START 100 INCREMENT 5;
SELECT nextval('ticket');
CREATE TABLE book (id serial PRIMARY KEY, title text NOT NULL, price numeric(6, 2), keeper name);
INSERT INTO book (title, price, keeper) VALUES ('Kokoro', 10, 'clerk'), ('Germinal', 12, 'other'), ('Emma', 8, 'other');
ALTER TABLE book ENABLE ROW LEVEL SECURITY;
CREATE POLICY own_books ON book USING (keeper = current_user);
GRANT SELECT ON book TO clerk, supplied_reader;
CREATE VIEW dear_book AS SELECT title FROM book WHERE price > 9;
CREATE MATERIALIZED VIEW stock AS SELECT count(*) FROM book;

CREATE TABLE sale (book_id int REFERENCES book, day date NOT NULL) PARTITION BY RANGE (day);
CREATE TABLE sale_2024 PARTITION OF sale FOR VALUES FROM ('2024-01-01') TO ('2025-01-01');
CREATE TABLE sale_other PARTITION OF sale DEFAULT;
INSERT INTO sale VALUES (1, '2024-05-01'), (2, '2025-05-01');
