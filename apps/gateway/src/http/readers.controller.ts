import { Controller, Get, Param } from '@nestjs/common';
import { type ReaderView, Readers } from '../readers.js';
import { Authenticated, type Caller } from './caller.js';
import { Answers } from './openapi.js';
import { Id, Reader, ReaderList } from './schemas.js';

@Controller('v1/readers')
export class ReadersController {
  constructor(private readonly readers: Readers) {}

  @Get()
  @Answers({
    id: 'listReaders',
    scope: ['sessions', 'admin'],
    summary: 'The enrolled readers and their state',
    with: ReaderList,
  })
  async list(@Authenticated() caller: Caller): Promise<object> {
    return { readers: await this.readers.list(caller) };
  }

  @Get(':id')
  @Answers({ id: 'getReader', scope: ['sessions', 'admin'], summary: 'One reader', with: Reader, or: ['not-found'] })
  get(@Param('id', { schema: Id }) id: string, @Authenticated() caller: Caller): Promise<ReaderView> {
    return this.readers.get(id, caller);
  }
}
