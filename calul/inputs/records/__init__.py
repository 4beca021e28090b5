"""From named arrays to records: each baseline's arrays under calul's names, in plain units."""
