import { Controller, Get, Param } from '@nestjs/common';
import { type ReaderView, Readers } from '../readers.js';
import { Answers } from './openapi.js';
import { Id, Reader, ReaderList } from './schemas.js';

@Controller('v1/readers')
export class ReadersController {
  constructor(private readonly readers: Readers) {}

  @Get()
  @Answers({ id: 'listReaders', summary: 'The enrolled readers and their state', with: ReaderList })
  async list(): Promise<object> {
    return { readers: await this.readers.list() };
  }

  @Get(':id')
  @Answers({ id: 'getReader', summary: 'One reader', with: Reader, or: ['not-found'] })
  get(@Param('id', { schema: Id }) id: string): Promise<ReaderView> {
    return this.readers.get(id);
  }
}
