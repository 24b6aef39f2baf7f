"""The crack model: detail, site, life, inspection."""
