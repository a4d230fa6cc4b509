name: conservative
