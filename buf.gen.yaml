version: v2
clean: true
plugins:
  - local: node_modules/.bin/protoc-gen-ts_proto
    out: libs/api
    strategy: all
    opt:
      - env=node
      - esModuleInterop=true
      - importSuffix=.js
      - oneof=unions-value
      - stringEnums=true
      - enumsAsLiterals=true
      - outputServices=grpc-js
      - outputJsonMethods=false
      - outputIndex=false
      - exportCommonSymbols=false
      - annotateFilesWithVersion=false
