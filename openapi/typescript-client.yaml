# Settings for openapi-generator-cli.
generatorName: typescript-fetch
additionalProperties:
  supportsES6: true
globalProperties:
  apiDocs: false
  modelDocs: false
