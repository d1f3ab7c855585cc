"""The numerical engine. It knows matrices and index tables, and nothing symbolic."""
