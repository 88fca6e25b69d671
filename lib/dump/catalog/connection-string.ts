import { readKeywords } from '../../engine/external/url-text.js';

const SECRETS = ['password', 'sslpassword', 'oauth_client_secret', 'scram_client_key', 'scram_server_key'];

/** A connection string of libpq, in either form, without its passwords. One that cannot be read gives nothing. */
export function withoutSecrets(text: string): string {
  try {
    return /^postgres(?:ql)?:\/\//.test(text) ? urlWithoutSecrets(text) : keywordsWithoutSecrets(text);
  } catch {
    return '';
  }
}

function keywordsWithoutSecrets(text: string): string {
  const pairs = readKeywords(text.trimStart());
  const kept = pairs.filter(([name]) => !SECRETS.includes(name));
  if (kept.length === pairs.length) return text;
  const quoted = (value: string): string =>
    /^[^\s'\\]+$/.test(value) ? value : `'${value.replace(/['\\]/g, '\\$&')}'`;
  return kept.map(([name, value]) => `${name}=${quoted(value)}`).join(' ');
}

function urlWithoutSecrets(url: string): string {
  const start = url.indexOf('//') + 2;
  const [authority = ''] = url.slice(start).split('/');
  const loginLength = authority.lastIndexOf('@') + 1;
  const [user = ''] = authority.slice(0, Math.max(loginLength - 1, 0)).split(':');
  const [place = '', ...query] = url.slice(start + loginLength).split('?');
  const parameters = query
    .join('?')
    .split('&')
    .filter((pair) => pair !== '' && !SECRETS.includes(decodeURIComponent(pair.split('=')[0] ?? '')));
  const rest = parameters.length > 0 ? `?${parameters.join('&')}` : '';
  return `${url.slice(0, start)}${user && `${user}@`}${place}${rest}`;
}
