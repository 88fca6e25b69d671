import type { Script } from './scripts.js';

/** Leaves out ever smaller stretches of statements, for as long as the script still fails and there is time. */
export async function shrink(script: Script, fails: (script: Script) => Promise<boolean>, ms: number): Promise<Script> {
  const deadline = Date.now() + ms;
  let { statements } = script;
  for (let size = statements.length; size > 1;) {
    size = Math.ceil(size / 2);
    for (let end = statements.length; end > 0 && Date.now() < deadline; end -= size) {
      const fewer = [...statements.slice(0, Math.max(0, end - size)), ...statements.slice(end)];
      if (await fails({ ...script, statements: fewer })) statements = fewer;
    }
  }
  return { ...script, statements };
}
