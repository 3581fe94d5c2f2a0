"""What is done with a finished run: results, eye movements, reports, charts and BIDS."""
