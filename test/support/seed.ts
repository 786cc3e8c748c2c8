import fc from 'fast-check';

// Property tests are repeatable: FC_SEED tries another seed.
fc.configureGlobal({ seed: Number(process.env.FC_SEED ?? 9303) });
