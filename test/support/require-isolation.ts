if (!process.env.MONP_ISOLATED) {
  throw new Error(
    'These tests change the network. Run them with: sh scripts/isolated.sh npx vitest run --project faults',
  );
}
