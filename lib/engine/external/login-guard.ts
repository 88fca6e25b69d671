import type { Duplex } from 'node:stream';
import { TLSSocket } from 'node:tls';
import type pg from 'pg';
import { messageOf, PgkitError } from '../../errors.js';
import type { GivenParameters } from './libpq-parameters.js';
import { allowedMethods, type AuthMethod } from './require-auth.js';

/**
 * The driver logs in however the server likes. This holds the server to `require_auth`, `channel_binding` and
 * `sslcertmode`. Its listeners run before the driver's, so a password is never sent in a way that was ruled out.
 */
export function guardLogin(wire: pg.Connection, parameters: GivenParameters): void {
  const allowed = allowedMethods(parameters.require_auth) ?? [];
  const needsBinding = parameters.channel_binding === 'require';
  let state: 'unasked' | 'asked' | 'proving' | 'proved' | 'done' = 'unasked';

  const refuse = (message: string): void => {
    // ReadyForQuery may be in the same packet, so the driver is told at once.
    wire.emit('error', new PgkitError('connection', message));
    wire.stream.destroy();
  };
  const asked = (method: AuthMethod, isBound = false): void => {
    state = method === 'scram-sha-256' ? 'proving' : 'asked';
    if (!allowed.includes(method))
      refuse(`require_auth=${parameters.require_auth}, but the server asks for ${method} authentication`);
    else if (method === 'oauth') refuse('the server asks for OAuth authentication, which pgkit does not support');
    else if (needsBinding && !isBound) refuse('channel_binding=require, but the server does not use channel binding');
  };
  const admitted = (): void => {
    if (state === 'done') return;
    if (state === 'proving') refuse('the server ended SCRAM authentication without proving that it knows the password');
    else if (needsBinding && state !== 'proved')
      refuse('channel_binding=require, but the server let pgkit in without it');
    else if (state === 'unasked' && !allowed.includes('none'))
      refuse(`require_auth=${parameters.require_auth}, but the server let pgkit in without authentication`);
    else if (parameters.sslcertmode === 'require' && !sentCertificate(wire.stream))
      refuse('sslcertmode=require, but the server did not ask for a client certificate, or there is none');
    state = 'done';
  };

  wire.on('authenticationCleartextPassword', () => asked('password'));
  wire.on('authenticationMD5Password', () => asked('md5'));
  wire.on('authenticationSASL', ({ mechanisms }: { mechanisms: string[] }) => {
    const isBound = wire.stream instanceof TLSSocket && mechanisms.includes('SCRAM-SHA-256-PLUS');
    asked(mechanisms.includes('OAUTHBEARER') ? 'oauth' : 'scram-sha-256', isBound);
  });
  // The driver checks the proof, and fails the login if it is wrong.
  wire.on('authenticationSASLFinal', () => (state = 'proved'));
  wire.on('authenticationOk', admitted);
  wire.once('readyForQuery', admitted);

  catchParserErrors(wire, (error) => {
    if (state === 'done') throw error;
    refuse(
      /type [79]$/.test(messageOf(error))
        ? 'the server asks for GSSAPI or SSPI authentication, which pgkit does not support'
        : `the server's answer cannot be read: ${messageOf(error)}`,
    );
  });
}

/** A client learns the server's signature algorithms only from a request for its certificate. */
function sentCertificate(stream: Duplex): boolean {
  return (
    stream instanceof TLSSocket &&
    stream.getSharedSigalgs().length > 0 &&
    Object.keys(stream.getCertificate() ?? {}).length > 0
  );
}

/**
 * The driver's parser throws on a way of logging in that it does not know, from a listener,
 * which would end the process.
 */
function catchParserErrors(wire: pg.Connection, onError: (error: unknown) => void): void {
  const wrap = (): void => {
    const [parse] = wire.stream.listeners('data') as [(chunk: Buffer) => void];
    wire.stream.off('data', parse).on('data', (chunk: Buffer) => {
      try {
        parse(chunk);
      } catch (error) {
        onError(error);
      }
    });
  };
  wire.once('ssl' in wire && wire.ssl ? 'sslconnect' : 'connect', wrap);
}
