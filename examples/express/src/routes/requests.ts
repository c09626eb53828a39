import { z } from 'zod';

// These say what a client may send. What makes a value valid is the mappers' business.

export const person = z.strictObject({ email: z.string(), name: z.string() });

export const newGroup = z.strictObject({
  name: z.string(),
  members: z.array(person).max(100).default([]),
});

export const groupChanges = z.strictObject({ name: z.string(), version: z.int32() });
