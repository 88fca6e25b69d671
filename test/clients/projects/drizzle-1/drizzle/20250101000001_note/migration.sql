CREATE TABLE "note" (
	"id" integer PRIMARY KEY,
	"body" text NOT NULL,
	"embedding" vector(3)
);
--> statement-breakpoint
ALTER TABLE "note" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
CREATE INDEX "note_embedding" ON "note" USING hnsw ("embedding" vector_l2_ops);--> statement-breakpoint
CREATE POLICY "own_notes" ON "note" AS PERMISSIVE FOR ALL TO "app_writer" USING (true);