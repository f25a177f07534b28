"""The distributions of inputs. Each has one record, beside the public function that makes it."""
