"""`cost`: what campaigns cost, and what invoices teach."""
