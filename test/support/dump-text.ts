/** Statements as pg_dump would frame them, with its emptied search path. */
export const asDump = (statements: string) => `--
-- PostgreSQL database dump
--
-- Dumped by pg_dump version 13.9
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
${statements}
--
-- PostgreSQL database dump complete
--
`;
