// The process of one section on one engine. It prints the section and sends back its targets.
const { SECTIONS } = require('../sections');
const { Database } = require('./engines');
const { Targets } = require('./report');

process.once('message', async ({ section, engine, options, urls }) => {
  const databases = urls.map((url) => new Database(engine, url));
  const targets = new Targets(`${section}, ${engine}`);
  console.log(`\n## ${SECTIONS[section].title}: ${await databases[0].version()}\n`);
  await require(`../sections/${section}`)({ section, databases, options, targets });
  await Promise.all(databases.map((database) => database.close()));
  process.send(targets.all, () => process.disconnect());
});
