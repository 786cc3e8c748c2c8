declare module '@cornerstonejs/codec-openjpeg/decodewasmjs' {
  interface Decoder {
    getEncodedBuffer(length: number): Uint8Array;
    decode(): void;
    getDecodedBuffer(): Uint8Array;
    getFrameInfo(): { width: number; height: number; bitsPerSample: number; componentCount: number; isSigned: boolean };
    getColorSpace(): number;
  }

  export default function load(options: {
    locateFile: () => string;
    print: () => void;
    printErr: () => void;
  }): Promise<{ J2KDecoder: new () => Decoder }>;
}
