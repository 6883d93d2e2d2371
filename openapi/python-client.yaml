# Settings for openapi-python-client.
project_name_override: spotband-client
package_name_override: spotband_client
literal_enums: true
content_type_overrides:
  text/csv: application/octet-stream # sent as a file, still labelled text/csv
