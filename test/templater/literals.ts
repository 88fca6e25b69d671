const STRINGS = [
  "''",
  "'a'",
  "'it''s'",
  "'tab\there'",
  "'two\nlines\r'",
  "'é😀'",
  "'NULL'",
  "'\\\\N'",
  "'\\\\.'",
  "E'a\\nb\\\\'",
  "e'\\'q'",
  "N'pad'",
  "' '",
];
const ODD_STRINGS = [
  "E'\\x41\\101\\u00e9'",
  "E'\\v\\q'",
  "N'pad  '",
  "$$d'$$",
  "'a'\n'b'",
  "'x'::text",
  "'ab   '::varchar(2)",
  "'too long for it'",
  '007',
  '1.50',
  '-0',
  '1e3',
  '.5',
  '5.',
  '+1',
  '12',
  'true',
  "upper('x')",
  "U&'\\0041'",
];
const INTEGERS = ['0', '-0', '+3', '007', '-12', "'5'", "' 6 '", '32767'];
const ODD_NUMBERS = [
  '2.5',
  '-2.5',
  '1e2',
  '32768',
  '99999999999999999999',
  '0x1F',
  '1_000',
  '- 4',
  '-0.0',
  "'x'",
  'true',
  '1+1',
  '1e400',
  '16777217',
  "'NaN'",
  '1e-50',
];

/** For each type: literals that it usually gets, and some that are wrong or that INSERT and COPY read differently. */
const PLAIN: Record<string, [usual: string[], odd: string[]]> = {
  smallint: [INTEGERS, ODD_NUMBERS],
  bigint: [INTEGERS, ODD_NUMBERS],
  numeric: [[...INTEGERS, '1.10', '.5', '5.', '1e3', '-0.00', '1.5E-3'], ODD_NUMBERS],
  'numeric(7,1)': [[...INTEGERS, '1.25', '-1.35'], ODD_NUMBERS],
  real: [
    ['1', '0.1', '-1e10', '16777217', '123456789012345678', '0.0'],
    ['-0', ...ODD_NUMBERS],
  ],
  'double precision': [
    ['1', '0.1', '9007199254740993', '1e-300'],
    ['-0', ...ODD_NUMBERS],
  ],
  text: [[...STRINGS, '12', '-1.50', '0.0'], ODD_STRINGS],
  'varchar(10)': [[...STRINGS, "'0123456789   '"], ODD_STRINGS],
  'char(10)': [STRINGS, ODD_STRINGS],
  boolean: [
    ['true', 'FALSE', "'t'", "'no'"],
    ['1', "'maybe'"],
  ],
  bytea: [
    ["'abc'", "E'\\\\x00ff'"],
    ['12', "'\\\\x0'"],
  ],
  'bit(3)': [
    ["B'101'", "'010'"],
    ["B'1'", "X'F'", "'1'::bit", '101', "B'102'"],
  ],
  'timestamp(0)': [
    ["'2024-01-02 03:04:05.5'", "'infinity'"],
    ["'2024-02-30'", '20240102', "'2024-01-02 10:00'::date"],
  ],
  date: [["'2024-01-02'", "'2024-01-03'::date"], ['20240102']],
  'interval year': [["'1'", "'14 months'"], ["'1'::interval"]],
  'interval year[]': [["'{1}'"], ["'{x}'"]],
  jsonb: [
    [`'{"a": [1, "b"]}'`, `'1'::jsonb`],
    ['1', "'{'", 'true'],
  ],
  'int[]': [
    ["'{1,NULL}'", "'{}'"],
    ['ARRAY[1,2]', "'{1.5}'"],
  ],
  money: [["'1.5'"], ['1.005', '12']],
  mood: [["'sad'", "'ok'::mood"], ["'angry'"]],
  positive: [
    ['1', "'2'"],
    ['0', '1.5'],
  ],
  required: [["'x'"], ['NULL']],
  'text[]': [["'{a,b}'"], ["'{'"]],
  'varchar(3)[]': [["'{a,b}'"], ["'{abcd}'"]],
  'short[]': [["'{a}'"], ["'{abcd}'"]],
  short: [["'abc'", "'ab    '"], ["'abcd'"]],
  timestamptz: [["'2024-01-02 03:04+05'"], ["'x'"]],
  interval: [["'1 day'"], ['1']],
};

/** The same for typed literals and expressions. */
const COMPUTED: Record<string, [usual: string[], odd: string[]]> = {
  smallint: [
    ['1::smallint', "'2'::int2", 'CAST(3 AS smallint)', "smallint '4'", '2.5', '-3.5', 'abs(-4)', '7 / 2', '-5::int'],
    [
      '-32768::smallint',
      '1 / 0',
      "'1'::text",
      "length('a', 'b')",
      '1::smallint::text',
      'generate_series(1, 2)',
      'seen()',
    ],
  ],
  bigint: [
    ['1::int8', '2147483647 - 1', '2147483649 * 2', '-2147483649', 'round(1.5)', 'mod(-7, 2)', "length('é')", '5 % 3'],
    [
      '2147483647 + 1',
      'abs(-2147483648)',
      '-2147483648 - 1',
      "nextval('counter')",
      '(SELECT count(*) FROM t)',
      'sum(1)',
    ],
  ],
  numeric: [
    ['1.10::numeric', "DECIMAL '1.50'", '1.25::numeric(3,1)', '1 / 3.0', '2 / 3', 'round(-1.25, 1)'],
    ['1e2::numeric(2)'],
  ],
  'numeric(7,1)': [["'1.25'::numeric", 'CAST(-1.35 AS numeric)', '1.25::float8'], ['1e9::numeric']],
  real: [
    ['0.1::real', '0.1::float8', '-0', '-0::real', "'-0'::real", 'sqrt(2)'],
    ['1e300::float8', 'sqrt(-1)'],
  ],
  'double precision': [
    ['0.1::real', "double precision '0.1'", '0.1::float', '0.1::float(10)', 'pi()'],
    ['1::float4::text'],
  ],
  text: [
    [
      ...["'x'::text", "'x '::varchar", "'x '::bpchar", "'xy'::char", "text 'a'", "CAST(N'a' AS text)", '007', 'true'],
      ...["upper('é\t')", "'a' || 1 || NULL", "'a' || 'b'", "concat('a', 1, NULL, 1.50)", "format('%s-%L', 'a', NULL)"],
      ...[
        "upper(N'pad  ')",
        "lower($q$'A\\\n$q$)",
        "repeat(E'\\\\N', 2)",
        "'abc'::varchar(2)",
        "'x'::pg_catalog.text",
        "('a')",
      ],
      ...["to_char(DATE '2024-01-02', 'YY')", 'upper(NULL)', "'a'\n'b'", "md5('now')", '1::text', "X'F'"],
    ],
    [
      "pg_typeof('a')",
      'upper(1)',
      'nothing()',
      'id',
      "char 'abc'",
      "upper('a' -- b\n)",
      "ROW('a')",
      '\'a\' COLLATE "C"',
      '$1',
    ],
  ],
  'varchar(10)': [
    ["'a'::text", "'0123456789   '::varchar", "repeat('a', 10)", "rpad('a', 12)"],
    ["repeat('a', 11)", "'01234567890'::text"],
  ],
  'char(10)': [
    ["'a '::bpchar", "'a'::text", "'abc'::char", "'abc'::character", "lower('A')"],
    ["'01234567890'::bpchar"],
  ],
  boolean: [
    ["'t'::boolean", 'true::bool', "bool 'no'", '1::boolean'],
    ['1 + 1', 'NOT true'],
  ],
  bytea: [
    ["'abc'::bytea", "decode('00ff', 'hex')"],
    ["decode('0', 'hex')", "'abc'::text"],
  ],
  'bit(3)': [
    ["'101'::bit(3)", '5::bit(3)', `'101'::"bit"`, "bit '101'"],
    ["'101'::bit", "'1011'::varbit"],
  ],
  'timestamp(0)': [
    [
      ...["TIMESTAMP '2024-01-02 03:04:05.5'", "timestamp without time zone '2024-01-02'", "DATE '2024-01-02 10:00'"],
      ...[
        "'2024-01-02 03:04+05'::timestamp with time zone",
        "TIMESTAMP'2024-01-02'",
        "DATE '2024-01-02' + INTERVAL '1 hour'",
      ],
    ],
    ["TIMESTAMP '2024-02-30'", 'TIMESTAMP NULL', "TIMESTAMP '2024-01-02'::date", "'2024-01-02'::text"],
  ],
  timestamptz: [
    ['to_timestamp(1.5)', "TIMESTAMP '2024-01-02 03:04+05'", "to_date('01/02/24', 'DD/MM/YY')"],
    ["to_date('x', 'DD')"],
  ],
  'interval year': [["INTERVAL '1'", "INTERVAL '1' year", "('1')", "'1'::interval year"], ["interval(1) '1'"]],
  interval: [["INTERVAL '1' day", "'1'::interval day", "'1.55'::interval(1)", "2 * INTERVAL '1 day'"], ["'1' * 2"]],
  jsonb: [
    ["'[1]'::JSONB", `'{"a":1,"a":2}'::json`, "jsonb_build_object('a', 1.0, 'b', 'c', 'd', NULL)", 'to_jsonb(1)'],
    ["to_jsonb('a')", "'{'::jsonb"],
  ],
  'int[]': [
    [
      'ARRAY[1, -2, NULL]',
      "ARRAY['1', 2]::int[]",
      'ARRAY[]::integer[]',
      'ARRAY[1.5]',
      'ARRAY[[1], [2]]',
      "ARRAY['1', 2]",
    ],
    ['ARRAY[]', 'ARRAY[NULL]', "ARRAY['1']", 'ARRAY[3000000000]', 'ARRAY[1,]', 'ARRAY[1 2]', "int[] '{1}'"],
  ],
  'text[]': [
    [
      "ARRAY['a', 'NULL', NULL, '', ' {,} ']",
      `ARRAY['"', '\\\\', 'it''s']::text[]`,
      "array ['a'::text]",
      'ARRAY[1, 1.50]',
      'ARRAY[NULL]',
    ],
    ["ARRAY['a', 1]", "ARRAY['a']::int[]", "ARRAY['a' 'b']"],
  ],
  'varchar(3)[]': [
    ["ARRAY['ab    ']", "ARRAY['abcd']::varchar(3)[]"],
    ["ARRAY['abcd']", "ARRAY['abcd']::varchar[]"],
  ],
  'short[]': [["ARRAY['a']", "ARRAY['abcd']::short[]"], ["ARRAY['abcd']"]],
  short: [
    ["'abcd'::short", "'a'::text", "upper('a')", "('a')"],
    ["upper('abcd')", "('abcd')", "'abcd'::varchar"],
  ],
  mood: [
    ["'ok'::public.mood", `CAST('sad' AS "public"."mood")`, "mood 'ok'", "lower('OK')::mood"],
    ["'ok'::text", `'ok'::"MOOD"`],
  ],
  positive: [['1::int', '1 + 1', '2::positive'], ['1 - 1']],
  required: [["upper('x')"], ['upper(NULL)']],
};

export const literalsFor = (type: string, isComputed: boolean): [usual: string[], odd: string[]] =>
  (isComputed ? COMPUTED[type] : undefined) ?? PLAIN[type]!;
export const TYPES = Object.keys(PLAIN);
