"""The numerical engine. It knows matrices, index tables and the record of a group, and nothing symbolic."""
