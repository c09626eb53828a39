import { related } from 'atlas-mapper';
import { Router, type Response } from 'express';
import { authenticate } from '../auth';
import type { Database } from '../database';
import { groupChanges, newGroup, person } from './requests';

export function groupRoutes(atlas: Database): Router {
  const router = Router().use(authenticate(atlas));

  // Every route starts here, so to each of them another owner's group does not exist.
  const ownGroups = (res: Response, db = atlas) =>
    db('Users').related({ id: res.locals.userId }, 'groups');

  const ownGroup = (res: Response, id: string) => ownGroups(res).require().find(id);

  const ownMembers = async (res: Response, groupId: string) =>
    atlas('Groups').related(await ownGroup(res, groupId), 'members');

  router.post('/', async (req, res) => {
    const { name, members } = newGroup.parse(req.body);
    const created = await atlas.transaction(
      async (t) => {
        const group = await ownGroups(res, t).insert({ name });
        return { ...group, members: await t('Groups').related(group, 'members').insert(members) };
      },
      { retries: 3 },
    );
    res.status(201).json(created);
  });

  router.get('/', async (req, res) => {
    const groups = ownGroups(res)
      .compute({ memberCount: related('members').count() })
      .orderBy('name')
      .fromRequest(req.query, {
        filter: ['name', 'createdAt', 'memberCount', 'members.email'],
        sort: ['name', 'createdAt', 'memberCount'],
        include: ['members'],
      });
    res.json(await groups.cursorPage(req.query));
  });

  router.get('/:id', async (req, res) => {
    const groups = ownGroups(res).with('members', (members) => members.orderBy('name'));
    res.json(await groups.require().find(req.params.id));
  });

  router.patch('/:id', async (req, res) => {
    const changes = groupChanges.parse(req.body);
    const { id } = await ownGroup(res, req.params.id);
    res.json(await ownGroups(res).update({ id, ...changes }));
  });

  router.delete('/:id', async (req, res) => {
    await ownGroups(res).destroy(await ownGroup(res, req.params.id));
    res.sendStatus(204);
  });

  router.get('/:id/members', async (req, res) => {
    const members = await ownMembers(res, req.params.id);
    const listed = members
      .orderBy('name')
      .fromRequest(req.query, { filter: ['name', 'email'], sort: ['name', 'email'] });
    res.json(await listed.cursorPage(req.query));
  });

  router.post('/:id/members', async (req, res) => {
    const members = await ownMembers(res, req.params.id);
    res.status(201).json(await members.insert(person.parse(req.body)));
  });

  router.delete('/:id/members/:memberId', async (req, res) => {
    const members = await ownMembers(res, req.params.id);
    await members.destroy(await members.require().find(req.params.memberId));
    res.sendStatus(204);
  });

  return router;
}
