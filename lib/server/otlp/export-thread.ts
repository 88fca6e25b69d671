// Takes the records of otlp-log.ts, until a null. It answers only with problems.
import { parentPort, type MessagePort } from 'node:worker_threads';
import { PgkitError } from '../../errors.js';
import { optionalPackage } from '../../optional-package.js';
import type { LogRecord } from './otlp-log.js';

/** OpenTelemetry's numbers. Its enum of them is in a package that nothing else here needs. */
const SEVERITIES = { debug: 5, info: 9, warn: 13 } as Record<LogRecord['level'], never>;

const port = parentPort as MessagePort;
const protocol =
  process.env.OTEL_EXPORTER_OTLP_LOGS_PROTOCOL || process.env.OTEL_EXPORTER_OTLP_PROTOCOL || 'http/protobuf';
if (protocol !== 'http/protobuf' && protocol !== 'http/json')
  throw new Error(`pgkit speaks http/protobuf and http/json, and not ${protocol}`);

const isJson = protocol === 'http/json';
const names = ['sdk-logs@0.223', `exporter-logs-otlp-${isJson ? 'http' : 'proto'}@0.223`, 'resources@2']
  .map((name) => `@opentelemetry/${name}`)
  .join(' ');
const [{ LoggerProvider, BatchLogRecordProcessor }, { OTLPLogExporter }, resources] = await optionalPackage(
  'OTLP',
  names,
  () =>
    Promise.all([
      import('@opentelemetry/sdk-logs'),
      isJson ? import('@opentelemetry/exporter-logs-otlp-http') : import('@opentelemetry/exporter-logs-otlp-proto'),
      import('@opentelemetry/resources'),
    ]),
).catch((error: unknown) => {
  throw error instanceof PgkitError ? new Error(`${error.message}: ${error.hint ?? ''}`) : error;
});

const exporter = new OTLPLogExporter();
const send = exporter.export.bind(exporter);
let hasComplained = false;
exporter.export = (records, done) =>
  send(records, (result) => {
    if (result.error && !hasComplained) port.postMessage(`the OTLP endpoint takes no logs: ${result.error.message}`);
    hasComplained = result.error !== undefined;
    done(result);
  });

const provider = new LoggerProvider({
  resource: resources
    .resourceFromAttributes({ 'service.name': 'pgkit' })
    .merge(resources.detectResources({ detectors: [resources.envDetector] })),
  // Its queue is bounded, and drops what does not fit.
  processors: [
    new BatchLogRecordProcessor({
      exporter,
      scheduledDelayMillis: Number(process.env.OTEL_BLRP_SCHEDULE_DELAY) || 1000,
    }),
  ],
});
const logger = provider.getLogger('pgkit');

port.on('message', (record: LogRecord | null) => {
  if (!record)
    return void provider
      .shutdown()
      .catch(() => undefined)
      .then(() => port.close());
  const { level, message, fields, time } = record;
  const plain = Object.entries(fields).filter(([, value]) => ['string', 'number', 'boolean'].includes(typeof value));
  logger.emit({
    ...{ timestamp: time, severityText: level.toUpperCase(), severityNumber: SEVERITIES[level], body: message },
    attributes: Object.fromEntries(plain.map(([name, value]) => [`pgkit.${name}`, value as string])),
  });
});
