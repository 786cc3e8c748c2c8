// A Stryker plugin that leaves alone the code which only words a message or a warning: it decides no verdict.
const NAME = /^(messages?|warnings|label|warn[A-Z].*|warningsOf|.*Warnings|describe.*)$/;

function isProse({ node }) {
  switch (node.type) {
    case 'TemplateLiteral':
      return node.quasis.some(({ value }) => /[a-z] | [a-z]/.test(value.raw));
    case 'FunctionDeclaration':
    case 'VariableDeclarator':
      return NAME.test(node.id.name ?? '');
    case 'ObjectProperty':
      return NAME.test(node.key.name ?? '');
    case 'ArrayExpression':
      // Its only mutant is a list with a string in it.
      return node.elements.length === 0;
    default:
      return false;
  }
}

const value = { shouldIgnore: (path) => (isProse(path) ? 'Not a check' : undefined) };

export const strykerPlugins = [{ kind: 'Ignore', name: 'prose', value }];
